"""The front end and its rules once more, in C99. `deploy.firmware` copies them into an export."""
