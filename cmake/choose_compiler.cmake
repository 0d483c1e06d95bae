# Included before project(). On Windows, CMake would take MSVC's own compiler, which lacks the
# vector extensions that the kernels use.

set(CGSWS_WINDOWS_ADVICE [[
Install one of these, and try again:
 * clang-cl: in the Visual Studio Installer, add "C++ Clang tools for Windows".
 * MinGW-w64: put its g++ on the PATH. In MSYS2 it is mingw-w64-ucrt-x86_64-gcc.
If one is there already, set CXX to it, or give a Visual Studio generator "-T ClangCL".]])

function(cgsws_find_visual_studio result)
  set(programs "ProgramFiles(x86)")
  execute_process(
    COMMAND "$ENV{${programs}}/Microsoft Visual Studio/Installer/vswhere.exe" -latest -utf8
            -products * -requires Microsoft.VisualStudio.Component.VC.Tools.x86.x64
            -property installationPath
    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET ENCODING UTF8)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()

function(cgsws_choose_windows_compiler)
  cgsws_find_visual_studio(studio)
  if(studio OR DEFINED ENV{INCLUDE}) # clang-cl needs Microsoft's headers and libraries
    # Those headers refuse an older Clang, so Visual Studio's own comes before one on the PATH.
    find_program(CGSWS_COMPILER clang-cl
                 HINTS "${studio}/VC/Tools/Llvm/x64/bin" PATHS "$ENV{ProgramFiles}/LLVM/bin")
  endif()
  find_program(CGSWS_COMPILER g++)
  if(NOT CGSWS_COMPILER)
    message(FATAL_ERROR "cgsws found neither clang-cl nor MinGW, and MSVC's own compiler cannot "
                        "build it. ${CGSWS_WINDOWS_ADVICE}")
  endif()
  set(CMAKE_CXX_COMPILER "${CGSWS_COMPILER}" CACHE FILEPATH "The C++ compiler" FORCE)
endfunction()

if(CMAKE_HOST_WIN32 AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX}
   AND NOT CMAKE_GENERATOR MATCHES "Visual Studio")
  cgsws_choose_windows_compiler()
endif()

set(CMAKE_USER_MAKE_RULES_OVERRIDE "${CMAKE_CURRENT_LIST_DIR}/no_manifest.cmake")
