import path from 'node:path';

import { packageRoot } from './native/load';

/** The folder of the public C and C++ headers. Loading this module loads no addon. */
const include: string = path.join(packageRoot(), 'cpp', 'include');

export = include;
