{
  'includes': ['cpp/common.gypi'],
  'variables': {
    'nbb_image%': '<!(node cpp/libraries.js codecs)',
    'nbb_libraries%': '<!(node cpp/libraries.js extras)',
  },
  'targets': [
    {
      'target_name': 'native_byte_buffer',
      'include_dirs': ['cpp'],
      'sources': ['<@(nbb_core)'],
    },
    {
      'target_name': 'native_byte_buffer_bench',
      'sources': ['<@(nbb_bench)'],
      # Apple's C++ library has std::pmr only from then on.
      'xcode_settings': {'MACOSX_DEPLOYMENT_TARGET': '14.0'},
    },
  ],
  'conditions': [
    ['nbb_image==1', {
      'targets': [
        {
          # It sorts after the core, because prebuildify takes the first addon that it finds.
          'target_name': 'native_byte_buffer_image',
          'variables': {
            'headers': ['<!@(pkg-config --cflags libjpeg libpng zlib <(nbb_libraries))'],
          },
          'sources': ['<@(nbb_images)'],
          'defines': ['<!@(node cpp/libraries.js defines <(nbb_libraries))'],
          'cflags_cc': ['<@(headers)'],
          'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['<@(headers)']},
          'libraries': ['<!@(pkg-config --libs libjpeg libpng zlib <(nbb_libraries))'],
          # A static library's symbols must not meet those of another addon's copy.
          'ldflags': ['-Wl,--exclude-libs,ALL'],
        },
      ],
    }],
  ],
}
