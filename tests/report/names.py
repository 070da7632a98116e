"""Names that a page, a spreadsheet or a plot could take for code."""

NAMES = ["</script><script>document.title='hit'</script>", "=SUM(A1)", r"$x_1\bad{$"]
NODES = ["<img src=x onerror=document.title='hit'>", "__proto__", "<!--<script>"]
