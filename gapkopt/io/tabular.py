"""The one reader of tables: it finds out which layout some pages have, and reads that."""

from gapkopt.io import xlsx_format
from gapkopt.io.long_table import from_sheets
from gapkopt.io.matrices import Parts, from_matrices
from gapkopt.io.options import Account, Options
from gapkopt.io.sheet import Book, Page, Sheet
from gapkopt.model.errors import InvalidInputError
from gapkopt.model.instance import Instance


def read_book(book: Book, options: Options, account: Account) -> Instance:
    """Return the instance in a file's pages, and add to `account` how they were read."""
    if pairs := xlsx_format.pairs_in(book, options.renamed):
        instance = _long(book, pairs, options, account)
    else:
        instance = _matrix(book, options, account)
    account.doubt_unread(options.renamed)
    return instance


def _long(book: Book, pairs: Sheet, options: Options, account: Account) -> Instance:
    def table(given: Book | float | None, role: str, kind: str) -> Sheet | None:
        if not isinstance(given, dict):
            return None
        return xlsx_format.sheet_for(given, role).table({kind}, options.renamed)

    agents = table(options.capacities, "capacity", "agent")
    agents = agents or xlsx_format.limits_in(book, pairs, options.renamed)
    sheets = [pairs, *filter(None, [agents])]
    return from_sheets(sheets, table(options.weights, "weight", "job"), options, account)


def _matrix(book: Book, options: Options, account: Account) -> Instance:
    values, sense = xlsx_format.values_in(book, options.sense, options.renamed)
    values = values.whole()

    def part(role: str, given: Book | float | None) -> Page | float | None:
        page = xlsx_format.only(book, role)
        if page and given is not None:
            raise InvalidInputError(
                f"{page.name} gives the {role} already: leave out the argument, or rename the sheet"
            )
        if isinstance(given, dict):
            return xlsx_format.sheet_for(given, role).whole(values.style.delimiter)
        return page or given

    parts = Parts(values, part("weight", options.weights), part("capacity", options.capacities))
    return from_matrices(parts, options._replace(sense=sense), account)
