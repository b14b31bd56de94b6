{
  'includes': ['../../cpp/common.gypi'],
  'targets': [
    {'target_name': 'probe', 'sources': ['probe.cpp']},
    {'target_name': 'scarcity', 'sources': ['scarcity.cpp']},
    {'target_name': 'signals', 'sources': ['signals.cpp']},
  ],
  'conditions': [
    ['"<!(pkg-config --exists libjpeg 2>/dev/null && echo 1 || echo 0)"=="1"', {
      'targets': [
        {
          'target_name': 'jpeg',
          'sources': ['jpeg.cpp'],
          'cflags_cc': ['<!@(pkg-config --cflags libjpeg)'],
          'libraries': ['<!@(pkg-config --libs libjpeg)'],
        },
      ],
    }],
  ],
}
