"""Speed and accuracy, run by hand. Each module writes its table into book/measured/."""
