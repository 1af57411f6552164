namespace PreBoot.Compatibility;

/// <summary>Ends a tool, or one of its steps, with a message and the exit status that the original gives.</summary>
internal sealed class ToolFailure(int status, string message) : Exception(message)
{
    public int Status { get; } = status;

    /// <summary>Whether the command line was at fault, so that the help is worth a mention.</summary>
    public bool IsMisuse { get; init; }

    /// <summary>A failure that needs no further word.</summary>
    public static ToolFailure AlreadyReported(int status) => new(status, "");
}
