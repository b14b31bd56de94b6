import type { Cancel, Done } from '../base/abort';
import type { Pinnable } from '../buffer/bytes-argument';
import { leaveOutJobs } from '../buffer/holds/requests';
import type { Exported } from '../buffer/native-byte-buffer';
import { loadAddon } from '../native/load';

/** Grey, grey and alpha, RGB, or RGBA. */
export type Channels = 1 | 2 | 3 | 4;

/** @internal The size is as the file stores it, before the EXIF `orientation` (1 to 8) is applied. */
export interface Header {
  format: 'jpeg' | 'png';
  width: number;
  height: number;
  channels: Channels;
  orientation: number;
}

/** @internal */
export interface EncodePlan {
  png: boolean;
  width: number;
  height: number;
  channels: number;
  stride: number;
  quality: number;
  /** -1 lets the encoder choose. */
  compression: number;
  /** The most libuv threads to share a JPEG between. */
  threads: number;
}

/** cpp/image/addon.cpp. Given `done`, a function runs on libuv's threads. */
interface Binding {
  inspect(source: Pinnable, maxPixels: number): Header;
  decode(source: Pinnable, target: Pinnable, plan: Header): undefined;
  decode(source: Pinnable, target: Pinnable, plan: Header, done: Done<undefined>): Cancel;
  encode(source: Pinnable, plan: EncodePlan): Exported;
  encode(source: Pinnable, plan: EncodePlan, done: Done<Exported>): Cancel;
  /** This thread's, on libuv's threads or waiting for one. */
  countJobs(): number;
}

/** @internal */
export const codecs = loadAddon(
  'native_byte_buffer_image',
  'native-byte-buffer/image',
  'a C++20 compiler, make, Python 3, pkg-config and the codecs (libjpeg-dev, libpng-dev on Debian ' +
    'or Ubuntu; libjpeg-turbo-devel, libpng-devel on Fedora)',
) as Binding;

leaveOutJobs(() => codecs.countJobs());
