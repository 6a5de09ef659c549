from hefly_orekit.cli import main

main()
