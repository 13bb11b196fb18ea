"""What everything uses: errors, text, writing files, and where the kit's parts are."""
