from mcucam.cli import main

main()
