"""Released code that Wheelbeat itself no longer uses. Only renames.txt leads here."""
