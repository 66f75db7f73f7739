"""What people read: the HTML report, the live page, and the words that the terminal shares."""
