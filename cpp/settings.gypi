# The sources and flags of the addons, for node-gyp and for the cross build alike. The cross build
# reads this as JSON, less the lines of comment. Sources are named from the package's root.
{
  "variables": {
    "nbb_core": [
      "cpp/binding/all.cpp",
      "cpp/core/all.cpp",
      "cpp/platform/all.cpp",
      "cpp/text/all.cpp"
    ],
    "nbb_bench": ["cpp/bench/all.cpp"],
    "nbb_images": ["cpp/image/all.cpp"],
    "nbb_defines": [
      "NAPI_VERSION=8",
      "NAPI_CPP_EXCEPTIONS",
      "NODE_ADDON_API_CPP_EXCEPTIONS_ALL",
      # Without it, worker.terminate() in the middle of a call aborts the process.
      "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"
    ],
    "nbb_flags": [
      "-std=gnu++20",
      "-fvisibility=hidden",
      "-fvisibility-inlines-hidden",
      "-Wall",
      "-Wextra"
    ],
    # Storage and its release callbacks outlive the last worker that loaded the library.
    "nbb_elf_flags": ["-Wl,-z,nodelete"],
    "nbb_macos_version": "11.0",
    "nbb_macos_libraries": ["-liconv"],
    "nbb_windows_defines": ["NOMINMAX", "WIN32_LEAN_AND_MEAN", "_WIN32_WINNT=0x0a00"],
    "nbb_windows_libraries": ["-ladvapi32", "-lntdll"]
  }
}
