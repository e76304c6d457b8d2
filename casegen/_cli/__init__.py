"""The command line. Modules here import little, so that --help is quick."""
