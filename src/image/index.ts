export {
  imdecode,
  imdecodeSync,
  iminfo,
  type DecodedImage,
  type DecodeOptions,
  type ImageInfo,
} from './decode';
export { imencode, imencodeSync, type EncodeOptions, type Image } from './encode';
