# Gives the settings to every addon in this repository, for each of node-gyp's generators.
{
  'includes': ['settings.gypi'],
  'variables': {
    # Development builds set this. A user's newer compiler must not fail an install with a warning.
    'nbb_werror%': 0,
  },
  'target_defaults': {
    'defines': ['<@(nbb_defines)'],
    'include_dirs': [
      'include',
      '<!(node -p "path.dirname(require.resolve(\'node-addon-api\'))")',
    ],
    'cflags!': ['-fno-exceptions', '-Wno-unused-parameter'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17'],
    'cflags_cc': ['<@(nbb_flags)'],
    'ldflags': ['<@(nbb_elf_flags)'],
    'xcode_settings': {
      'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
      'MACOSX_DEPLOYMENT_TARGET': '<(nbb_macos_version)',
      'OTHER_CPLUSPLUSFLAGS': ['<@(nbb_flags)'],
    },
    'msvs_settings': {
      'VCCLCompilerTool': {
        'ExceptionHandling': 1,
        'AdditionalOptions!': ['-std:c++17'],
        'AdditionalOptions': ['-std:c++20', '-bigobj', '-utf-8'],
      },
    },
    'conditions': [
      ['nbb_werror==1', {'cflags_cc': ['-Werror']}],
      ['OS=="mac"', {'libraries': ['<@(nbb_macos_libraries)']}],
      ['OS=="win"', {
        'defines!': ['_HAS_EXCEPTIONS=0'],
        'defines': ['<@(nbb_windows_defines)'],
        'libraries': ['<@(nbb_windows_libraries)'],
      }],
    ],
  },
}
