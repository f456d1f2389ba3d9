cmake_minimum_required(VERSION 3.13)
project(hello C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(PETAL REQUIRED IMPORTED_TARGET petal)

add_executable(hello hello.c)
target_link_libraries(hello PkgConfig::PETAL)
