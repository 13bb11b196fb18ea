from mallockit.cli.main import main

main()
