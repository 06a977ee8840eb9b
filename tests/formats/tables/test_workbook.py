import io

import openpyxl

MATRIX = [[None, "a", "b"], ["a", 0.1 + 0.2, -2], ["b", 1e-20, "50%"]]
PAYOFFS = [[0.3, -2], [1e-20, 0.5]]  # a workbook keeps 16 digits


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_table_under_a_title_beside_a_sheet_of_notes(read):
    rows = [["Results of 2024"], [], *([None, *row] for row in MATRIX)]
    reading = read(workbook(notes=[["Made in 2024"], ["Seed", 1]], data=rows), "BOOK.XLSX")
    assert reading.game.payoffs[0].tolist() == PAYOFFS
    assert reading.game.strategies == (("a", "b"), ("a", "b"))
    assert 'from "data"' in reading.description


def test_pairs_and_logs_read_as_in_text(read):
    game = read(workbook(s=[["3,3", "(0, 5)"], ["5,0", "1,1"]]), "book.xlsx").game
    assert game.payoffs.tolist() == [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]
    log = [["p1", "p2", "u1", "u2"], ["a", "x", 1, 2], ["b", "x", 3.5, 4]]
    assert read(workbook(s=log), "book.xlsx").game.payoffs.tolist() == [[[1], [3.5]], [[2], [4]]]


def test_a_key_picks_a_sheet_or_one_for_each_player(read, refusal):
    data = workbook(row=MATRIX, column=[[5, 6], [7, 9]])
    assert '"row", "column". Pick one with --key' in refusal(data, "book.xlsx")
    payoffs = read(data, "book.xlsx", key="row,column").game.payoffs
    assert payoffs.tolist() == [PAYOFFS, [[5, 6], [7, 9]]]


def test_a_formula_without_a_saved_result_is_refused(refusal):
    message = refusal(workbook(s=[[1, 2], [3, "=A1"]]), "book.xlsx")
    assert "row 2, column B: the formula has no saved result" in message


def test_a_file_with_the_wrong_extension_is_refused(refusal):
    assert "not a workbook" in refusal("1,2\n3,4", "book.xlsx")
    assert "binary file" in refusal(workbook(s=MATRIX), "book.csv")
