{
  'includes': ['cpp/common.gypi'],
  'variables': {
    'nbb_image%': '<!(pkg-config --exists libjpeg libpng zlib 2>/dev/null && echo 1 || echo 0)',
  },
  'targets': [
    {
      'target_name': 'native_byte_buffer',
      'include_dirs': ['cpp'],
      'sources': [
        'cpp/binding/all.cpp',
        'cpp/core/all.cpp',
        'cpp/platform/all.cpp',
        'cpp/text/all.cpp',
      ],
    },
    {
      'target_name': 'native_byte_buffer_bench',
      'sources': ['cpp/bench/all.cpp'],
    },
  ],
  'conditions': [
    ['nbb_image==1', {
      'targets': [
        {
          # It sorts after the core, because prebuildify takes the first addon that it finds.
          'target_name': 'native_byte_buffer_image',
          'sources': ['cpp/image/all.cpp'],
          'cflags_cc': ['<!@(pkg-config --cflags libjpeg libpng zlib)'],
          'libraries': ['<!@(pkg-config --libs libjpeg libpng zlib)'],
        },
      ],
    }],
  ],
}
