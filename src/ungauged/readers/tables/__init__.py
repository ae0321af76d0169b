"""Tables as people save them: text or workbooks, in any encoding and layout."""
