from .injection import main

main()
