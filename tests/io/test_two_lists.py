"""A list of jobs with their sizes, beside a list of agents."""

import pytest

from gapkopt import Instance, InvalidInputError, Limit, replicate
from tests.io.files import WAYS, load, through, typed

pytestmark = [pytest.mark.usefixtures("in_tmp"), pytest.mark.filterwarnings("error::UserWarning")]

PODS = "name,cpu,ram\np1,4,8\np2,2,16\np3,1,1\n"
HOSTS = "host,cpu,ram\nh1,8,32\nh2,4,64\n"


def packing(**changes):
    arguments = {"values": 0, "weights": [[[4, 2, 1]], [[8, 16, 1]]], "opening_costs": 1}
    arguments |= {"capacities": [[8, 4], [32, 64]], "resources": ["cpu", "ram"], "sense": "min"}
    return Instance(**arguments | {"agents": ["h1", "h2"], "jobs": ["p1", "p2", "p3"]} | changes)


@WAYS
@pytest.mark.parametrize(
    ("jobs", "agents"),
    [
        (PODS, HOSTS),
        (PODS + "Total,7,25\n", HOSTS + "Total,12,96\n"),
        (PODS, "RAM,CPU,Node,model\n32,8,h1,m\n64,4,h2,m\n"),
        (PODS, "host,Max CPU,ram capacity\nh1,8,32\nh2,4,64\n"),
        (PODS, "agent,capacity_cpu,capacity_ram\nh1,8,32\nh2,4,64\n"),
        (
            "id,qos,cpu,ram,name,node,priority\n1,a,4,8,p1,h1,5\n2,a,2,16,p2,h1,1\n3,b,1,1,p3,h2,1\n",
            "id,name,cpu,ram,year\n1,h1,8,32,2020\n2,h2,4,64,2021\n",
        ),
        (",name,cpu,ram\n0,p1,4,8\n1,p2,2,16\n2,p3,1,1\n", ",host,cpu,ram\n0,h1,8,32\n1,h2,4,64\n"),
    ],
)
def test_fewest_agents(way, jobs, agents):
    assert through(way, jobs, agents) == packing()


def test_sheets_in_either_order():
    assert load("a.xlsx", {"A": typed(HOSTS), "B": typed(PODS)}) == packing()
    with pytest.raises(InvalidInputError, match=r"either of .* may list the agents"):
        load("a.xlsx", {"A": typed(HOSTS), "B": typed(PODS + "p4,1,70")})
    small = {"Hosts": typed("host,cpu,ram\nh1,1,1"), "Pods": typed(PODS)}
    assert load("a.xlsx", small).agents == ("h1",)


@WAYS
@pytest.mark.parametrize("count", ["COPIES", "Quantity", "count", "Qty"])
@pytest.mark.parametrize("cost", ["COST", "Price (€)"])
def test_counts_and_costs(way, count, cost):
    found = through(
        way, f"ID,X,{count}\n0,25,3\n1,17,2\n", f"ID,X,{cost},{count}\n0,30,3,2\n1,60,5,1\n"
    )
    kinds = Instance(0, [25, 17], [30, 60], sense="min", opening_costs=[3, 5], resources=["X"])
    assert found == replicate(kinds, [3, 2], apart=False, agents=[2, 1])


@WAYS
def test_lists_without_labels_and_an_endless_stock(way):
    found = through(way, "length,quantity\n25,3\n17,2\n", "length,quantity\n60,inf\n")
    assert (found.shape, found.jobs[-1]) == ((5, 5), (1, 1))


@WAYS
def test_one_list_and_one_capacity(way):
    found = through(way, "part,length,quantity,wood\nleg,25,3,oak\ntop,17,1,oak\n", capacities=60)
    assert (found.agents[-1], found.jobs[-1]) == (("bin", 3), ("top", 0))
    assert (found.capacities.tolist(), found.opening_costs.tolist()) == ([60] * 4, [1] * 4)


@WAYS
@pytest.mark.parametrize("size", ["weight", "Size", "hours"])
def test_a_lone_size_goes_with_a_lone_capacity(way, size):
    found = through(way, f"item,{size}\nx,2\ny,3\n", "bin,capacity\na,4\nb,5\n")
    assert (found.weights[0].tolist(), found.capacities.tolist()) == ([2, 3], [4, 5])


@WAYS
def test_values_make_a_knapsack(way):
    found = through(way, "item,weight,value\nx,2,6\ny,3,5\n", "bag,capacity\na,4\n")
    assert found == Instance(
        [6, 5], [2, 3], [4], sense="max", unassigned=0, agents=["a"], jobs=["x", "y"]
    )


@WAYS
def test_rules_in_both_lists(way):
    jobs = "name,cpu,ram,apart\np1,4,8,db\np2,2,16,db\np3,1,1,\n"
    agents = "host,cpu,ram,max jobs,rack,rack capacity cpu\nh1,8,32,2,r,9\nh2,4,64,2,r,9\n"
    rack = Limit(
        "weights", most=9, agent_groups=["r", "r"], resource="cpu", name="rack capacity cpu"
    )
    assert through(way, jobs, agents) == packing(apart=[["p1", "p2"]], max_jobs=2, limits=[rack])


@WAYS
def test_columns_choose_and_ignore(way):
    jobs, agents = (
        "name,cpu,ram,zone\np1,4,8,1\np2,2,16,2\np3,1,1,1\n",
        "host,cpu,ram,zone\nh1,8,32,1\nh2,4,64,2\n",
    )
    assert through(way, jobs, agents).resources == ("cpu", "ram", "zone")
    assert through(way, jobs, agents, columns={"ignore": "zone"}) == packing()
    found = through(
        way, PODS, "host,a,b\nh1,8,32\nh2,4,64", columns={"weight": "ram", "capacity": "b"}
    )
    assert (found.weights[0].tolist(), found.capacities.tolist()) == ([8, 16, 1], [32, 64])


@WAYS
@pytest.mark.parametrize(
    ("jobs", "agents", "message"),
    [
        (PODS + "p4,,1\n", HOSTS, "column 'cpu': the cell is empty"),
        (PODS + "p4,500m,1\n", HOSTS, "column 'cpu': '500m' is not a number"),
        (PODS + "p1,1,1\n", HOSTS, "'p1' is there twice"),
        ("name,cpu,count\np1,4,1.5\np2,2,1\n", HOSTS, "column 'count': a count must be a whole"),
        ("name,Length (cm)\np1,4\n", "bar,Length (m)\nb,40\n", "give both in one unit"),
    ],
)
def test_faults_are_named(way, jobs, agents, message):
    with pytest.raises(InvalidInputError, match=message):
        through(way, jobs, agents)


def test_a_column_that_may_be_a_count_is_warned_of():
    with pytest.warns(UserWarning, match="'demand' of the file is not read as a count"):
        through("csv", "length,demand\n25,3\n17,2\n", "length,cost\n60,5\n")


def test_kinds_with_one_name_go_by_position():
    found = through("csv", "name,length,qty\nshelf,25,2\nshelf,17,1\n", capacities=60)
    assert found.jobs == ((0, 0), (0, 1), (1, 0))


def test_a_size_with_another_title_is_warned_of():
    with pytest.warns(UserWarning, match="'ram' of the jobs and 'memory' of the agents"):
        through("csv", PODS, HOSTS.replace("ram", "memory"))


@WAYS
@pytest.mark.parametrize("text", [PODS, "ID,X,COPIES\n0,25,3\n1,17,2\n"])
def test_a_list_alone_is_no_matrix(way, text):
    for options in ({}, {"sense": "min", "weights": 1, "capacities": 1}):
        with pytest.raises(InvalidInputError, match="list of jobs and no matrix"):
            through(way, text, **options)


def test_pairs_and_matrices_are_no_lists():
    pairs = "Route,Driver,Price,Hours\nx,a,5,1\ny,a,3,2\nx,b,2,1\n"
    with pytest.raises(InvalidInputError, match="header with 'agent' and 'job'"):
        through("csv", pairs, "Driver,Hours\na,8\nb,8\n")
    with pytest.raises(InvalidInputError, match="needs weights"):
        through("csv", "Driver,x\na,5\nb,2\n", "Driver,capacity\na,8\nb,8\n")
