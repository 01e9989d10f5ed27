core += files()
