GROUPS=()
def prepare(group): pass
