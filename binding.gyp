{
  'includes': ['cpp/common.gypi'],
  'variables': {
    'nbb_image%': '<!(pkg-config --exists libjpeg libpng zlib 2>/dev/null && echo 1 || echo 0)',
    # The image addon does without each of these. docs/install.md says what they are for.
    'nbb_libraries%': '<!(echo $(for each in "libisal libdeflate" zimg lcms2; do pkg-config --exists $each 2>/dev/null && echo $each; done))',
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
          'cflags_cc': ['<!@(pkg-config --cflags libjpeg libpng zlib <(nbb_libraries))'],
          'libraries': ['<!@(pkg-config --libs libjpeg libpng zlib <(nbb_libraries))'],
          # A static library's symbols must not meet those of another addon's copy.
          'ldflags': ['-Wl,--exclude-libs,ALL'],
          'conditions': [
            ['"libisal libdeflate" in nbb_libraries', {'defines': ['NBB_FAST_PNG=1']}],
            ['"zimg" in nbb_libraries', {'defines': ['NBB_ZIMG=1']}],
            ['"lcms2" in nbb_libraries', {'defines': ['NBB_LCMS=1']}],
          ],
        },
      ],
    }],
  ],
}
