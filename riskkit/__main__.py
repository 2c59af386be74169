from riskkit.workbench.cli import main

main()
