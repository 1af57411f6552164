using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Paths into a machine's state.</summary>
internal static class StateFindings
{
    public static Finding NoSuchPath(string path, StateNode reached, string missing)
    {
        List<string> names = [.. reached.Children.Select(child => child.Name)];
        bool isNumbered = names is ["0", _, ..];
        string cause = reached.Value is not null ? $"{reached.Path} is a value, with nothing below it."
            : names.Count == 0 ? $"{reached.Path} is empty."
            : $"{reached.Path} holds {(isNumbered ? $"0 to {names[^1]}" : string.Join(", ", names))}.";
        string remedy = !isNumbered && names.Find(name => Spelling.IsNear(missing, name)) is { } meant
            ? $"Did you mean '{meant}' for '{missing}'?"
            : $"Ask for {reached.Path} to see all of it.";
        return new(FindingCode.NoSuchStatePath, Severity.Error, $"the machine's state has no {path}", cause, remedy);
    }
}
