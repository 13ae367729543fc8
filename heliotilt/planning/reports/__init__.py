"""A plan for people and their other tools: tables, CSV and a calendar of reminders."""
