namespace PreBoot.Microcode;

/// <summary>How much a finding matters.</summary>
public enum Severity
{
    /// <summary>An explanation. It never fails a run.</summary>
    Note,

    /// <summary>Probably a mistake. It fails a strict run.</summary>
    Warning,

    /// <summary>It fails the run.</summary>
    Error,
}

internal static class SeverityNames
{
    extension(Severity severity)
    {
        public string Key => severity switch { Severity.Error => "error", Severity.Warning => "warning", _ => "note" };

        public bool Fails(bool strict) => severity >= (strict ? Severity.Warning : Severity.Error);
    }
}
