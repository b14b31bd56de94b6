{
  'targets': [
    {
      'target_name': 'opencv',
      'sources': ['opencv.cpp'],
      'dependencies': ['<!(node -p "require(\'node-addon-api\').targets"):node_addon_api_except_all'],
      'include_dirs': ['<!(node -p "require(\'native-byte-buffer/include\')")'],
      'defines': ['NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
      'cflags_cc': ['-isystem', '/usr/include/opencv4'],
      'cflags_cc!': ['-fno-rtti'],
      'libraries': ['-lopencv_core', '-lopencv_imgcodecs'],
    },
  ],
}
