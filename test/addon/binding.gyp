{
  'includes': ['../../cpp/common.gypi'],
  'targets': [
    {'target_name': 'probe', 'sources': ['probe.cpp']},
  ],
  'conditions': [
    ['OS=="linux"', {
      'targets': [
        {'target_name': 'scarcity', 'sources': ['scarcity.cpp']},
        {'target_name': 'signals', 'sources': ['signals.cpp']},
      ],
    }],
    ['"<!(node ../../cpp/libraries.js codecs)"=="1"', {
      'targets': [
        {
          'target_name': 'jpeg',
          'sources': ['jpeg.cpp'],
          'cflags_cc': ['<!@(pkg-config --cflags libjpeg)'],
          'xcode_settings': {'OTHER_CPLUSPLUSFLAGS': ['<!@(pkg-config --cflags libjpeg)']},
          'libraries': ['<!@(pkg-config --libs libjpeg)'],
        },
      ],
    }],
  ],
}
