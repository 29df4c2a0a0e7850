from benchmarks.rhythm import protocols

if __name__ == "__main__":
    for label, line in protocols():
        print(f"{label}: {line}", flush=True)
