cmake_minimum_required(VERSION 3.21)
project(stppu_exec)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
if(rosidl_default_generators_VERSION VERSION_LESS 1.6)
  message(FATAL_ERROR "stppu_exec needs ROS 2 Jazzy or later. Humble and Iron are too old. "
    "To check and plan missions without ROS, run: STPPU_MESSAGES=0 pip install .")
endif()
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
include(cmake/drop_missing_includes.cmake)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)

# ament_python_install_package clashes with the generated package of the same name. So ours is
# installed over that one, and our __init__.py replaces its empty one.
set(python_package "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
# A copy is skipped if the two files are of the same age. Links are always made, and before this.
if(NOT AMENT_CMAKE_SYMLINK_INSTALL)
  install(CODE
    "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_package}/__init__.py\")")
endif()
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${python_package}"
  PATTERN __pycache__ EXCLUDE PATTERN "*.pyc" EXCLUDE)
install(DIRECTORY config DESTINATION "${python_package}")
install(FILES package.xml DESTINATION "${python_package}")
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE PATTERN "*.pyc" EXCLUDE)

option(STPPU_KERNEL "Compile the planning kernel; without it planning is slower" ON)
if(STPPU_KERNEL)
  find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
  file(GLOB kernel_source CONFIGURE_DEPENDS ${PROJECT_NAME}/planning/networks/kernel_source/*.c)
  Python3_add_library(_kernel MODULE WITH_SOABI ${kernel_source})
  # colcon's default build is not optimized.
  target_link_libraries(_kernel PRIVATE m)
  target_compile_options(_kernel PRIVATE -O2 -fvisibility=hidden)
  install(TARGETS _kernel DESTINATION "${python_package}")
endif()

# pyproject.toml lists the executables once, for pip and for us.
set(STPPU_PYTHON "${Python3_EXECUTABLE}" CACHE STRING "What follows #! in the executables")
file(STRINGS pyproject.toml scripts REGEX "^stppu[a-z_]* = \"stppu_exec[a-z_.]*:[a-z_]+\"$")
foreach(script ${scripts})
  string(REGEX MATCH "^(.+) = \"(.+):(.+)\"$" _ "${script}")
  set(executable "${CMAKE_CURRENT_BINARY_DIR}/executables/${CMAKE_MATCH_1}")
  set(module "${CMAKE_MATCH_2}")
  set(function "${CMAKE_MATCH_3}")
  configure_file(cmake/executable.in "${executable}" @ONLY)
  install(PROGRAMS "${executable}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/executables/stppu" DESTINATION bin)

if(BUILD_TESTING)
  # The tests that show that this installation works. `make test` runs all the others as well.
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/installed.xunit.xml")
  ament_add_test(installed
    COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider "--junit-xml=${results}"
      "${CMAKE_CURRENT_SOURCE_DIR}/test/planning/test_paper.py"
      "${CMAKE_CURRENT_SOURCE_DIR}/test/ros/test_launch.py"
    RESULT_FILE "${results}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
    TIMEOUT 600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
