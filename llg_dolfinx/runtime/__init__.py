"""What every part needs from the machine: ranks, errors, caches, compilers and clocks."""
