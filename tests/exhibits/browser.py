"""Opening a local page in a browser that has no network."""


def visit(browser, file, width=1280, **options):
    """The page, and a list of all that goes wrong in it or that it tries to fetch."""
    address, trouble = file.as_uri(), []
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True, **options)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.goto(address)
    return page, trouble
