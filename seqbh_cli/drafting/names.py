"""What the names of columns and arms suggest, as patterns for lower-case words with _ between.

Where there are several patterns for a role, the surest comes first.
"""

from seqbh_cli.files.columns.guards import CENSORED, EITHER_CODING, ENDINGS, GROUP_SIZE
from seqbh_cli.files.columns.side_by_side import CONTROLS, TREATMENTS

# ADaM's planned arm serves efficacy, and its actual arm serves safety.
PLANNED_ARM, ACTUAL_ARM = r"trt(01)?p", r"trt(01)?a"
ARMS = (
    r"arm",
    r"((ab|test|exp|experiment|study|trial|treatment|assigned|random(i[sz]ed)?)_?)?"
    r"(arm|variant|variation|treatment|treated|treat|trt|tx|assignment|allocation|intervention)"
    r"(_?(id|name|group|arm|code))?|is_treat(ed|ment)|rx[a-z]*"
    r"|(ab|test|exp|experiment|study|trial|rand(om(i[sz]ed)?)?)_?(group|bucket|condition|cell)",
)
MAYBE_ARM = r"group|grp|condition|bucket|branch|version|model|drug|dose|therapy|regimen"
SUFFIXES = ("|".join(CONTROLS), "|".join(TREATMENTS))
OLD_AND_NEW = (r"base(line)?|old", r"candidate|new")
SAYS_TREATED = r"(is_)?treat(ed|ment)?|trt|tx|intervention"  # so that 0 is the control
CONTROL = r"control|ctrl|ctl|placebo|pbo|sham|holdout|untreated|usual_care|standard_(of_)?care"
CONTROL_AMONG_ARMS = r"base(line)?|old|original|current|existing|default|standard|none|off"

ITEM = (
    r"(problem|question|item|task|prompt|example|pair)(_?(id|idx|index|no|number))?"
    r"|(doc|instance|query|sample)_?(id|idx|index)"
)
STREAMS = (r"stream|paramcd", r"param|(endpoint|metric|measure|kpi|variable)(_?(id|name))?")
EXPERIMENT = r"(experiment|test)_(id|name|key)|experiment|benchmark|dataset|suite|task(_name)?"
ADAM_TERMS = (r"aedecod", r"aeterm")
TERMS = (r"pt|(preferred_|ae_|event_)?term|reaction|ae|(adverse_)?event(_name|_type)?",)
VALUES = (r"value", r"chg", r"aval|outcome")
VISIT = r"avisit"

EXPOSURE = r"exposure|(person|patient|bed|catheter|line|ventilator)_?(time|years?|months?|days?)"
EXPECTED = r"expected(_\w+)?|\w+_expected"
OBSERVED = r"expected|observed|actual|total|all"
SIZES = (EXPECTED, rf"size|trials|sample_size|denominator|{EXPOSURE}")
_OCCASIONS = r"population|impressions|views|sent|requests|calls|attendances|encounters"
HEAD_COUNT = rf"((n|num|total|unique)_)?({GROUP_SIZE}|{_OCCASIONS})(_count)?"
SPREADS = {"variance": r"var|variance", "sd": r"sd|std|stdev|stddev"}
RUNNING = r"cum|cumul|cumulative|running|to_date"

ENTRY = r"entry|enter(ed)?|enrol\w*|random\w*|assign\w*|expos\w*|start(ed)?|joined|first"
ENTRIES = (r"startdt", r"randdt", r"trtsdt", rf"(\w+_)?({ENTRY})(_\w+)?")
STAMP = rf"(\w+_)?({ENTRY}|event)(_\w+)?_(date|timestamp|ts|at)"  # which may hold plain numbers
EVENT_TIME = r"event_?(date|time(stamp)?|datetime|ts)"
ONSETS = (r"astdt", r"aestdtc", r"(\w+_)?(onset|start)(_\w+)?", EVENT_TIME)
END = r"adt|end(ed)?|exit|last|stop|death|died|event|censor\w*"
BIRTH = r"birth\w*|dob|born|brthdtc?"
CLOCKS = r"n|t|step|look|time|time_since\w*"
PERIODS = r"date|timestamp|day|week|month|period|visit|quarter|year"
NOW = (
    rf"({PERIODS})(_(ending|starting|beginning|commencing))?",
    r"datetime|ts|dt|ds|created(_at)?",
)

UNTIL = r"fu|(s|f|fu|surv|os)time|follow_?up|tte|surv(ival)?|to|until"
FOLLOW_UP = rf"{UNTIL}|time|days|weeks|months|years|duration|aval|value"
MAY_BE_CENSORED = r"fu|follow_?up|tte|surv(ival)?|(time|days|weeks|months|years)_(to|until)"
FILLERS = r"date|dt|at|is|of|seen|contact|known|alive"
EVENT = rf"ev|status|{ENDINGS}"
ENDING = f"{EVENT}|{CENSORED}|{EITHER_CODING}"

BEFORE = r"pre|prior|baseline|base|bl|before|prev|previous|past|history|initial|screening"
CHANGE = r"change|chg|delta|diff|difference|from|post"
AFTER = rf"{CHANGE}|after|final|aval|value|(week|wk|day|month|visit)_?[1-9]\d*"
TRAIT = (
    r"age|agegr\w*|sex|gender|racen?|ethnic\w*|height|smok\w*|tenure|education|country|region"
    r"|device|platform|browser|stratum|strata|predicted|propensity"
)
CODE = (
    r"\w*(code|num|type)|(\w+_)?(id|cd|no|nr|key|seq|index|category|year|month|week|day|hour|date|timestamp)"
    r"|(site|subj|study)id|trt\w*|saffl|ittfl|study|site|cent(re|er)|clinic|hospital|ward|village"
    r"|school|class|cluster|block|batch|zip|attempt|rep(licate)?|run|seed|trial|fold|weekday"
)
SCORE = r"score|rating|marks?|grade|scale|points|pain|nps|change|chg|delta|diff|difference"
AMOUNT = (
    r"revenue|sales|spend|spent|cost|price|amount|profit|gmv|dollars|cents|latency|duration"
    r"|ms|secs?|seconds|mins?|minutes|hours|days|weeks|months|years|bytes"
)
NUMBER_OF = r"n|num|count"
COUNT = rf"{NUMBER_OF}|[a-z]{{2,}}[a-hj-rtv-z]s"  # most plurals
PER = r"sessions|(page_?)?views|impressions"
CLICKS = r"clicks|taps"
OUTCOME = (
    rf"{SCORE}|{AMOUNT}|{PER}|{CLICKS}|{AFTER}|outcome|result|endpoint|success|correct|passed"
    r"|conver\w+|click\w*|purchas\w+|bought|orders?|visit(s|ed)?|sign_?ups?|retained|retention"
    r"|churn\w*|respon[sd]\w+|remission|relapse\w*|recover\w*|cured?|dead|deaths?|died|mortality"
    r"|hospitali[sz]\w+|(re)?admi\w+|infections?|events?|cough|nausea"
)
