"""What every stage uses: errors, findings, text, tag series and provenance."""
