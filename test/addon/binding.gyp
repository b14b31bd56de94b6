{
  'includes': ['../../cpp/common.gypi'],
  'targets': [{'target_name': 'probe', 'sources': ['probe.cpp']}],
}
