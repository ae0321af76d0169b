"""The jobs that users ask for, joined up from readers, science and writers."""
