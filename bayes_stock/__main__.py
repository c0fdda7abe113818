from bayes_stock.cli import main

if __name__ == "__main__":
    main()
