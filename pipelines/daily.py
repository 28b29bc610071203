"""Which accounts to review today, so that every report so far has a reviewed end.

    python -m pipelines.daily monday.csv costs.csv out/monday
    python -m pipelines.daily tuesday.csv costs.csv out/tuesday --resume out/monday

Reports have the columns reporter, reported and time. Costs have id and weight, which is inf for
an account that may never be reviewed. A review counts until its account has been quiet for 30 days.
"""

import argparse

import ocvc_transforms as ocvc


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reports")
    parser.add_argument("costs")
    parser.add_argument("output", help="a folder for today's result and state")
    parser.add_argument("--resume", help="yesterday's folder, which stays as it is")
    args = parser.parse_args(arguments)

    today = ocvc.solve_edges(
        args.reports,
        source="reporter",
        target="reported",
        time="time",
        weights=args.costs,
        expire_after="30d",
        resume=args.resume,
    )
    today.save(args.output, overwrite=True)
    print(today)
    print("review:", *today.cover["vertex_id"].to_pylist())


if __name__ == "__main__":
    main()
