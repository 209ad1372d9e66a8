#include "cofit/program.h"

int main(int argc, char** argv) { return cofit::Main(argc, argv); }
