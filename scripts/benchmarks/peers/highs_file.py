"""HiGHS on an MPS or LP file, with its own defaults. Arguments: FILE GAP."""

import json
import sys
from pathlib import Path

import highspy

if __name__ == "__main__":
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", float(sys.argv[2]))
    if highs.readModel(sys.argv[1]) == highspy.HighsStatus.kError:
        sys.exit(f"HiGHS cannot read {sys.argv[1]}.")
    highs.run()
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    result = {"status": "optimal" if is_proven else "limit", "objective": highs.getObjectiveValue()}
    Path("result.json").write_text(json.dumps(result))
