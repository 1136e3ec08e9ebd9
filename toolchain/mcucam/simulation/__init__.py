"""`simulate`: running firmware behind a virtual serial port, over a link that can be poor."""
