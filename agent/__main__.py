"""`python -m agent` is `catvmon`."""

from agent.cli.main import main

main()
