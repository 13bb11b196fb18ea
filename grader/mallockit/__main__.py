from mallockit.cli import main

main()
