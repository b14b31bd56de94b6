# Settings for every addon in this repository.
{
  'variables': {
    # Development builds set this. A user's newer compiler must not fail an install with a warning.
    'nbb_werror%': 0,
  },
  'target_defaults': {
    'defines': [
      'NAPI_VERSION=8',
      'NAPI_CPP_EXCEPTIONS',
      'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
      # Without it, worker.terminate() in the middle of a call aborts the process.
      'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
    ],
    'include_dirs': [
      'include',
      '<!(node -p "path.dirname(require.resolve(\'node-addon-api\'))")',
    ],
    'cflags!': ['-fno-exceptions', '-Wno-unused-parameter'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17'],
    'cflags_cc': [
      '-std=gnu++20',
      '-fvisibility=hidden',
      '-fvisibility-inlines-hidden',
      '-Wall',
      '-Wextra',
    ],
    # Storage and its release callbacks outlive the last worker that loaded the library.
    'ldflags': ['-Wl,-z,nodelete'],
    'conditions': [
      ['nbb_werror==1', {'cflags_cc': ['-Werror']}],
    ],
  },
}
