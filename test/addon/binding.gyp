{
  'includes': ['../../cpp/common.gypi'],
  'targets': [
    {'target_name': 'probe', 'sources': ['probe.cpp']},
    {'target_name': 'scarcity', 'sources': ['scarcity.cpp']},
    {'target_name': 'signals', 'sources': ['signals.cpp']},
  ],
}
