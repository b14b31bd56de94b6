import type { Cancel, Done } from '../base/abort';
import { nbbError } from '../base/errors';
import type { Pinnable } from '../buffer/handle/bytes-argument';
import { leaveOutJobs } from '../buffer/holds/requests';
import type { Exported } from '../buffer/native-byte-buffer';
import { loadAddon, REBUILD } from '../native/load';

/** Grey, grey and alpha, RGB, or RGBA. */
export type Channels = 1 | 2 | 3 | 4;

/** @internal */
export interface Size {
  width: number;
  height: number;
}

/** @internal The size is as the file stores it, before the EXIF `orientation` (1 to 8) is applied. */
export interface Header extends Size {
  format: 'jpeg' | 'png';
  channels: Channels;
  orientation: number;
}

/** @internal */
export interface Layout extends Size {
  channels: Channels;
  stride: number;
}

/** @internal An axis is scaled to `whole` pixels, of which `length` from `start` on are kept. */
export interface Cut {
  whole: number;
  start: number;
  length: number;
}

/** @internal */
export interface Cuts {
  across: Cut;
  down: Cut;
}

/** @internal */
export interface DecodePlan extends Header, Cuts {
  toSrgb: boolean;
  /** libjpeg divides the size by this while it decodes. */
  shrink: number;
}

/** @internal */
export interface TensorPlan {
  planar: boolean;
  reversed: boolean;
  scale: number;
  mean: number[];
  std: number[];
}

/** @internal */
export interface EncodePlan {
  png: boolean;
  quality: number;
  /** -1 lets the encoder choose. */
  compression: number;
  background: number[] | undefined;
  /** Empty for none. */
  icc: Pinnable;
  /** The most libuv threads to share the strips between. */
  threads: number;
}

/** @internal What a decode gives beside the pixels. */
export type Profile = Uint8Array | undefined;

/** @internal The most working memory that a call may have in Outputs: see `Meter` in cpp/image/output.h. */
export type How<Result> = [allowance: number | undefined, done?: Done<Result>];

type Fill<Args extends unknown[]> = (...args: [...Args, ...How<Profile>]) => Profile | Cancel;

/** cpp/image/addon.cpp. Given `done`, a function runs on libuv's threads, and returns how to cancel that. */
interface Binding {
  inspect(source: Pinnable, maxPixels: number): Header & { keptBytes: number };
  decode: Fill<[file: Pinnable, scratch: Pinnable | undefined, to: Pinnable, plan: DecodePlan]>;
  resize: Fill<[from: Pinnable, layout: Layout, to: Pinnable, cuts: Cuts]>;
  tensor: Fill<[from: Pinnable, layout: Layout, to: Pinnable, plan: TensorPlan]>;
  encode(
    from: Pinnable,
    layout: Layout,
    plan: EncodePlan,
    ...how: How<Exported>
  ): Exported | Cancel;
  /** This thread's, on libuv's threads or waiting for one. */
  countJobs(): number;
  /** The version of each library in this build. */
  libraries: Partial<Record<string, string>>;
}

/** @internal */
export const codecs = loadAddon(
  'native_byte_buffer_image',
  'native-byte-buffer/image',
  'a C++20 compiler, make, Python 3, pkg-config and the codecs (libjpeg-dev, libpng-dev on Debian ' +
    'or Ubuntu; libjpeg-turbo-devel, libpng-devel on Fedora)',
) as Binding;

leaveOutJobs(() => codecs.countJobs());

/** @internal Throws if the addon was built without the library that `feature` needs. */
export function requireLibrary(library: 'zimg' | 'lcms2', feature: string): void {
  if (codecs.libraries[library] !== undefined) return;
  throw nbbError(
    'ERR_NBB_UNSUPPORTED',
    `${feature} needs ${library}, and native-byte-buffer/image was built without it. Install ` +
      `lib${library}-dev (Debian or Ubuntu) or ${library}-devel (Fedora), then run: ${REBUILD}`,
  );
}
