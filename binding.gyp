{
  'includes': ['cpp/common.gypi'],
  'variables': {
    'nbb_image%': '<!(pkg-config --exists libjpeg libpng 2>/dev/null && echo 1 || echo 0)',
  },
  'targets': [
    {
      'target_name': 'native_byte_buffer',
      'include_dirs': ['cpp'],
      'sources': [
        'cpp/binding/addon.cpp',
        'cpp/binding/buffer.cpp',
        'cpp/binding/file.cpp',
        'cpp/binding/gateway.cpp',
        'cpp/binding/handles.cpp',
        'cpp/binding/holds.cpp',
        'cpp/binding/loop_watch.cpp',
        'cpp/binding/mailbox.cpp',
        'cpp/binding/pools.cpp',
        'cpp/binding/process.cpp',
        'cpp/binding/rings.cpp',
        'cpp/binding/tokens.cpp',
        'cpp/binding/vector.cpp',
        'cpp/binding/views.cpp',
        'cpp/core/abi.cpp',
        'cpp/core/block.cpp',
        'cpp/core/budget.cpp',
        'cpp/core/error.cpp',
        'cpp/core/external.cpp',
        'cpp/core/heap.cpp',
        'cpp/core/poison.cpp',
        'cpp/core/pool.cpp',
        'cpp/core/ring.cpp',
        'cpp/core/storage.cpp',
        'cpp/core/warm_cache.cpp',
        'cpp/platform/file.cpp',
        'cpp/platform/pages.cpp',
        'cpp/platform/random.cpp',
      ],
    },
  ],
  'conditions': [
    ['nbb_image==1', {
      'targets': [
        {
          # It sorts after the core, because prebuildify takes the first addon that it finds.
          'target_name': 'native_byte_buffer_image',
          'sources': [
            'cpp/image/addon.cpp',
            'cpp/image/canvas.cpp',
            'cpp/image/codec.cpp',
            'cpp/image/exif.cpp',
            'cpp/image/jpeg_decode.cpp',
            'cpp/image/jpeg_encode.cpp',
            'cpp/image/png_decode.cpp',
            'cpp/image/png_encode.cpp',
          ],
          'cflags_cc': ['<!@(pkg-config --cflags libjpeg libpng)'],
          'libraries': ['<!@(pkg-config --libs libjpeg libpng)'],
        },
      ],
    }],
  ],
}
